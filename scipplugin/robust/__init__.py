"""All of robust portfolios: counterparts, worst cases and the exact method. Private."""
