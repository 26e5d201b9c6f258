"""How well isolation works, from who infected whom (after Nishiura 2014)."""
