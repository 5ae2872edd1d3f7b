"""From a problem as people write it, or from another library's systems, to the canonical one."""
