# Its functions are for compiled code only: see markov_field.pxd.
