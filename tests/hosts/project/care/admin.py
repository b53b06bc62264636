from django.contrib import admin
from django.template import RequestContext, Template

from .models import Isik

BUTTON = Template('{% load udr_tags %}{% udr_search_button patient form="udr" %}')


@admin.register(Isik)
class IsikAdmin(admin.ModelAdmin):
    change_list_template = "patient_list.html"

    def get_list_display(self, request):
        def digiregistratuur(patient):
            return BUTTON.render(RequestContext(request, {"patient": patient}))

        return ["nimi", digiregistratuur]
