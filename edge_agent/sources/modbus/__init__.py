"""Modbus meters as a source, on a serial line or over TCP."""
