"""CRC cores for frames of any length."""
