"""The engine behind `sharpbounds.bound`. It knows no model family, and is private."""
