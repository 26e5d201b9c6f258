"""What keeps any stored result safe: checksums, locks, and the swap of a folder's files."""
