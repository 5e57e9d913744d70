# Its functions are for compiled code only: see mixing_model.pxd.
