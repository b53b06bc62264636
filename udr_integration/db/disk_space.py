"""Recognises a database that has run out of space."""

from .driver_errors import has_code

# The `detail` of an `audit_unavailable` error that has this cause.
DATABASE_FULL = "the database is full, or its disk cannot be written to"

OUT_OF_SPACE_CODES = {
    "53100",  # PostgreSQL's disk_full
    1021,  # MariaDB's ER_DISK_FULL
    1114,  # MariaDB's ER_RECORD_FILE_FULL
    "SQLITE_FULL",
    # SQLite reports a quota or a limit on file size as a failed write.
    "SQLITE_IOERR_WRITE",
    "SQLITE_IOERR_SHMSIZE",
}


def is_out_of_space(error: BaseException) -> bool:
    return has_code(error, OUT_OF_SPACE_CODES)
