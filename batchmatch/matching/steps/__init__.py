"""Several objectives in turn. No step worsens an earlier one."""
