"""What a log is made of. The channel numbers are fixed, so that any chunk can be read without the others."""

import json
from typing import Any

LOG_VERSION = 1

START, CHECKPOINT, LINK, FIT, NAV, HEALTH, EVENT, RAW = range(1, 9)  # the device in slot n has channel RAW + n
CHANNEL_NAMES = ("start", "checkpoint", "link", "fit", "nav", "health", "event")
TOPIC_CHANNELS = {"nav": NAV, "health": HEALTH, "event": EVENT}

Entry = tuple[int, int, bytes]  # channel, time in ns, data


def json_entry(channel: int, t_ns: int, content: dict[str, Any]) -> Entry:
    return channel, t_ns, json.dumps(content, separators=(",", ":")).encode()
