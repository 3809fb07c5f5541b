"""The controllers, a file each, behind the protocol of `protocol.py`."""
