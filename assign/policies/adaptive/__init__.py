"""`adaptive`: learns each volunteer's chance of finishing, shares tasks out jointly, and asks in waves."""
