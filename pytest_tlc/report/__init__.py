"""Allure, the verdict, requirement coverage and pictures."""
