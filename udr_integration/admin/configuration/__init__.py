"""The admin pages for X-Road configurations, their certificates, and services."""
