"""The page, in NiceGUI. `tab` runs a bench and keeps the other parts showing it.

A part never touches the bench when the operator acts: it hands the tab an action to do in turn.
"""
