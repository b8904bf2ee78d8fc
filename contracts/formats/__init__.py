"""Readers and writers of file formats. They work on bytes that someone else has read."""
