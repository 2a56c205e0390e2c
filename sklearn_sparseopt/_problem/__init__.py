"""What is minimised: design, loss, penalty, constraints, and the certificate."""
