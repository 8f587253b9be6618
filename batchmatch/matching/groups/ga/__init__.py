"""The multistage method of Rezaei Aderiani, Wärmefjord and Söderberg: stages that leave no surplus, and a GA."""
