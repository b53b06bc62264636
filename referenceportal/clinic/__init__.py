"""The Django app that holds the clinics and their staff, patients and referrals."""
