"""The tabs under the strip, a folder a tab. `tab_table` lists them."""
