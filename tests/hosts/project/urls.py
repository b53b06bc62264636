from care import registry
from care.models import Saatekiri
from django.conf import settings
from django.conf.urls.i18n import i18n_patterns
from django.shortcuts import render
from django.urls import include, path


def page(request):
    rows = Saatekiri.objects.using("other" if "other_database" in settings.TRAITS else None)
    referral = registry.REFERRAL if "no_models" in settings.TRAITS else rows.get()
    return render(request, "page.html", {"referral": referral})


urlpatterns = [path("page/", page, name="page"), path("x/y/", include("udr_integration.urls"))]
if "no_admin" not in settings.TRAITS:
    from django.contrib import admin

    urlpatterns += [path("haldus/", admin.site.urls)]
if "prefix_and_i18n" in settings.TRAITS:
    urlpatterns = i18n_patterns(path("kliinik/", include(urlpatterns)))
