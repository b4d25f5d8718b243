"""What a visitor has chosen, as plain values that controls, links and presets all share."""
