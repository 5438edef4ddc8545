"""The soft hand has bone, flesh and skin, and presses on, grips and moves objects. See docs/softhand.md."""
