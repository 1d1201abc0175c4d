"""The time that outputs carry."""

import os
from datetime import UTC, datetime

from stand.errors import StandError


def now() -> datetime:
    """Return the present, or SOURCE_DATE_EPOCH where that is set so that outputs can be reproduced byte for byte."""
    epoch = os.environ.get("SOURCE_DATE_EPOCH")
    if not epoch:
        return datetime.now(UTC).replace(microsecond=0)
    try:
        return datetime.fromtimestamp(int(epoch), UTC)
    except (ValueError, OverflowError, OSError):
        raise StandError(f"SOURCE_DATE_EPOCH={epoch!r} must be a whole number of seconds since 1970.") from None
