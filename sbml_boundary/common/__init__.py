"""What every stage needs: array types, safe writing, worker processes and progress bars."""
