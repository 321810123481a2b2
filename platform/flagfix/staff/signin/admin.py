from django.contrib import admin
from django_otp.plugins.otp_totp import admin as otp_admin

# django-otp's own page would show everybody's secret.
admin.site.unregister(otp_admin.TOTPDevice)
