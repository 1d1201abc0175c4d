"""Sources to counts: readers, `where`, levels, age bands and reference populations."""
