"""Defines the `launch_finished` signal, which reports how a booking attempt ended."""

from django.dispatch import Signal

# This signal is sent after an outcome has been committed. Its arguments are `request`, `patient`,
# `referral`, `outcome`, `error_code` and `message_id`.
launch_finished = Signal()
