"""The admin pages for clinics and staff.

Patients have no admin page, because it would list the patients of all clinics together.
"""

from django.contrib import admin
from django.contrib.auth.admin import UserAdmin
from django.utils.translation import gettext_lazy as _

from .models import Clinic, Employee

admin.site.site_header = admin.site.site_title = _("GP portal")
admin.site.register(Clinic, list_display=("name", "registry_code"))


@admin.register(Employee)
class EmployeeAdmin(UserAdmin):  # type: ignore[type-arg]
    list_display = ("username", "first_name", "last_name", "clinic")
    fieldsets = (
        *(UserAdmin.fieldsets or ()),
        (_("Work"), {"fields": ("clinic", "personal_code")}),
    )
