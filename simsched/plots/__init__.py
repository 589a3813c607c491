"""Charts. Imported only when one is drawn, because Matplotlib loads slowly."""
