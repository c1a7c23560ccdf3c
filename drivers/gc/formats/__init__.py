"""One module per GC format: text or bytes in, reports out, with no file or clock."""
