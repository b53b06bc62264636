"""The admin's pages: X-Road configurations, their certificates, and services."""
