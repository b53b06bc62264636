import uuid

from django.contrib.auth.models import AbstractBaseUser, PermissionsMixin
from django.db import models


class Account(AbstractBaseUser, PermissionsMixin):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    email = models.EmailField(unique=True)
    surname = models.CharField(max_length=50, default="Tamm")
    is_staff = models.BooleanField(default=False)

    USERNAME_FIELD = "email"
