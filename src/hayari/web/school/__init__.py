"""The page for a school doctor: close this class, and for how long?"""
