"""Any plain table: its encoding, header, numbers and stamps."""
