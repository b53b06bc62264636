"""Keeping the log whole.

Verifying: `verifier` follows the chain in `segments`, which note its `breaks`, and gives a
`verdict`. `verification_history` records that, and knows which `findings` still stand.
Archiving: `archiving` writes an `archive_file`, and `archive_index` knows what has gone where.
"""
