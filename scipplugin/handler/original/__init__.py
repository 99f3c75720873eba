"""What lasts as long as the user's model: each constraint's form and native constraints."""
