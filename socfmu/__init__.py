"""socfmu"""
