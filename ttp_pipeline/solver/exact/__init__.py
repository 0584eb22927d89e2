"""Our exact method: column generation with dual bounds, then spare slots."""
