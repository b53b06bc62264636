"""Clinics, their staff, patients and referrals."""
