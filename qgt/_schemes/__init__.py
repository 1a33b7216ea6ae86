"""Recipes for designs other than the paper's own: the GLDPC baseline, and free-form chains."""
