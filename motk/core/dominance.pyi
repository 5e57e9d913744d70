# Its functions are for compiled code only: see dominance.pxd.
