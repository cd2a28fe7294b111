"""Nurmaini, Umi, Naufal and Gani."""
