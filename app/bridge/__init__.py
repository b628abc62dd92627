"""OPC UA to HTTP: tags go to the service as samples, and setpoints come back to the DCS."""
