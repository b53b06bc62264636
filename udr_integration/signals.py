"""What a host can listen to."""

from django.dispatch import Signal

# Sent once an outcome is committed, with `request`, `patient`, `referral`, `outcome`,
# `error_code` and `message_id`.
launch_finished = Signal()
