"""A recorded history in; a fitted scenario out."""
