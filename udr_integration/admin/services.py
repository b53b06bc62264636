"""The imported service list."""

from django.contrib import admin


class ServiceAdmin(admin.ModelAdmin):  # type: ignore[type-arg]
    list_display = ("code", "name", "valid_from", "valid_until")
    search_fields = ("code", "name")
    ordering = ("code",)
