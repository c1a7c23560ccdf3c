"""Barometers. Each has one channel, `pressure`, in hPa."""
