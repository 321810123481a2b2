"""The Cloud API's error codes that need more than giving up. They come in answers and in statuses."""

BAD_TOKEN = {0, 190}
WINDOW_CLOSED = 131047
UNDELIVERABLE = 131026  # They have left WhatsApp, or their app is too old.
TOO_FAST = {4, 80007, 130429}
TOO_FAST_FOR_ONE = 131056
PASSING = {1, 2, 131000, 131016, 131057, 133004}
#: Nothing goes to anybody until the account's owner mends it: a permission, a block, or an unpaid bill.
ACCOUNT_AT_FAULT = {*BAD_TOKEN, 3, 10, *range(200, 300), 368, 131005, 131031, 131042, 131048, 133010}
BAD_FILE = {131052, 131053}
TEMPLATE_NOT_APPROVED = {132001, 132015, 132016}
