"""The strategies of the five papers: Lourens et al., Zhang and Zhao, and Duong et al.

The other two, by Grant et al. and MacCormack et al., give spaces and tasks but no strategy.
"""
