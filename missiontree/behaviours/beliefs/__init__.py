"""Knowledge that outlives one behaviour."""
